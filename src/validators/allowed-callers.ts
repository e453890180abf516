import { shorten } from "../base/index.ts";
import { defaulted, defineValidator, list, type Outcome, text } from "../validator-api/index.ts";

export const allowedCallers = defineValidator({
  title: "Allowed callers",
  description: "The caller must be a listed user, or in a listed group.",
  needs: ["caller"],
  parameters: {
    users: defaulted("The users who may ask.", list(text()), []),
    groups: defaulted("The groups whose members may ask.", list(text()), []),
  },
  prepare: ({ users, groups }) => ({ users: new Set(users), groups: new Set(groups) }),
  validate({ auth_result: caller, users, groups, matched }): Outcome {
    const { username } = caller;
    const entries = caller.groups.filter((group) => groups.has(group)).map((group) => `group ${group}`);
    if (users.has(username)) entries.push(`user ${username}`);
    matched(entries);
    if (entries.length > 0) return [];
    const place = { field: "caller", value: username };
    if (caller.groupsIncomplete && groups.size > 0) {
      return { deferred: [{ code: "depends_on_caller", ...place, message: "It depends on the caller's groups" }] };
    }
    // The message does not name the allowed users and groups, so that a refused caller cannot learn them.
    const message = `${shorten(username)} may not use this authority`;
    return [{ code: "caller_not_allowed", ...place, message, fix: "Use another authority, or ask its operator" }];
  },
  patterns: ({ users, groups }) => [...users.map((user) => `user ${user}`), ...groups.map((group) => `group ${group}`)],
});
