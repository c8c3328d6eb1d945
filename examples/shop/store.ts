import { euros, type Tea } from "./teas.js";

export interface Customer {
  /** The user's id, which is also that of their private chat. */
  readonly id: number;
  banned: boolean;
  location?: { latitude: number; longitude: number };
  /** A file id. */
  doorPhoto?: string | undefined;
}

export interface Order {
  readonly id: number;
  readonly customer: Customer;
  readonly tea: Tea;
  readonly tins: number;
  /** Epoch ms. */
  readonly draftedAt: number;
  state: "draft" | "cancelled" | "confirmed" | "shipped";
  reminded: boolean;
  /** Telegram's id of the payment, which a refund needs. */
  chargeId?: string;
}

/** Stands in for the database that both bots share. */
export class Store {
  readonly #customers = new Map<number, Customer>();
  readonly #orders: Order[] = [];

  customer(id: number): Customer {
    const customer = this.#customers.get(id) ?? { id, banned: false };
    this.#customers.set(id, customer);
    return customer;
  }

  draft(customer: Customer, tea: Tea, tins: number): Order {
    const id = this.#orders.length + 1;
    const order: Order = { id, customer, tea, tins, draftedAt: Date.now(), state: "draft", reminded: false };
    this.#orders.push(order);
    return order;
  }

  order(id: number): Order | undefined {
    return this.#orders[id - 1];
  }

  orders(...states: Order["state"][]): Order[] {
    return this.#orders.filter((order) => states.includes(order.state));
  }
}

export function summary({ id, tins, tea }: Order): string {
  return `Order ${id}: ${tins} × ${tea.name}, ${euros(tins * tea.cents)}`;
}
