export interface Tea {
  readonly id: string;
  readonly name: string;
  /** For one tin. */
  readonly cents: number;
}

export const assam: Tea = { id: "assam", name: "Assam", cents: 450 };
export const rooibos: Tea = { id: "rooibos", name: "Rooibos", cents: 400 };
export const sencha: Tea = { id: "sencha", name: "Sencha", cents: 625 };
export const teas = [assam, rooibos, sencha];

export function findTea(id = ""): Tea | undefined {
  return teas.find((tea) => tea.id === id.toLowerCase());
}

export function euros(cents: number): string {
  return `€${(cents / 100).toFixed(2)}`;
}

export function priceTag(tea: Tea): string {
  return `${tea.name}: ${euros(tea.cents)} a tin`;
}
