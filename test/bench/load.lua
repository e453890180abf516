-- wrk script. Arguments: the body's file, the text that marks a good reply, a prefix for sample files, then headers.
local threads = {}

function setup(thread)
  table.insert(threads, thread)
end

function init(args)
  local file = assert(io.open(args[1], "rb"))
  wrk.method = "POST"
  if args[1]:find("%.lines$") then
    -- Each line is sent once. After the last line the body is empty, which counts as an error.
    request = function() return wrk.format(nil, nil, nil, file:read("*l") or "") end
  else
    wrk.body = file:read("*a")
    file:close()
  end
  marker, prefix, good, bad = args[2], args[3], 0, 0
  for index = 4, #args, 2 do wrk.headers[args[index]] = args[index + 1] end
end

function response(status, headers, body)
  if status ~= 200 or not body:find(marker, 1, true) then
    bad = bad + 1
    return
  end
  good = good + 1
  if good == 1 or good == 200 then
    local file = assert(io.open(prefix .. good, "wb"))
    file:write(body)
    file:close()
  end
end

function done(summary, latency)
  local errors = summary.errors
  io.write(string.format('{"good":%d,"bad":%d,"seconds":%f,"p50":%f,"p99":%f}\n',
    threads[1]:get("good"), threads[1]:get("bad") + errors.connect + errors.read + errors.write + errors.timeout,
    summary.duration / 1e6, latency:percentile(50) / 1e3, latency:percentile(99) / 1e3))
end
