#!/bin/sh
# Usage: refresh-crl.sh CRL_URL. Run it every few minutes in the folder that has online.crt and root.crl.
# It makes crl.pem, for nginx's ssl_crl. If anything fails, the last good one stays.
set -eu
curl --fail --silent --show-error --max-time 30 "$1?format=pem" -o fetched.crl
# OpenSSL 3.0 exits 0 for a CRL whose signature is wrong.
openssl crl -in fetched.crl -CAfile online.crt -noout 2>&1 | grep -q '^verify OK' || {
  echo "$1 did not give a CRL that online.crt signed" >&2
  exit 1
}
cat fetched.crl root.crl >crl.pem.new
mv crl.pem.new crl.pem
