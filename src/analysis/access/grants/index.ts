// Who can get a name, and what a caller can get.
export { type NameGrant, rightsOfUser, type UserRights } from "./rights-of-user.ts";
export { type Grant, whoCan } from "./who-can.ts";
