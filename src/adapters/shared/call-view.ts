import { isObject } from "../../util/values.js";

// A client that retries inside one method tells its attempts neither the method nor the payload.
// Running each call on a view of the client ties them together, with no async context to pay for.

/** Whether `client`'s methods work on a view of it. Those that read `#private` fields do not. */
export function isViewable(client: unknown): boolean {
  return isObject(client) && !/this\.#/.test(String(client.constructor));
}

/** `client` as one call sees it, with some of its members replaced. */
export function callView<Client extends object>(client: Client, members: Partial<Client>): Client {
  return Object.assign(Object.create(client), members);
}
