import { Composer } from "gramio";

export const orders = new Composer()
  .command("order", (ctx) => ctx.send("Ordered"))
  .command("refund", () => {
    throw new Error("the till is empty");
  });
