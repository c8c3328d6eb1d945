import { DRIVERS, newFolder, open } from "./sqlite-support.js";
import { storeContract } from "./store-contract.js";

for (const driver of DRIVERS)
  storeContract(`the store on ${driver}`, (maxSize) => open(newFolder(), { maxSize, driver }).store);
