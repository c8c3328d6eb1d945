import type { CommandsFlavor } from "@grammyjs/commands";
import type { Context } from "grammy";
import type { Customer, Store } from "./store.js";

/** What the features get, once `loadCustomer` has run. */
export type ShopContext = CommandsFlavor<Context> & { store: Store; customer: Customer };
