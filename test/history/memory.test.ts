import { MemoryStore } from "../../src/history/stores/memory/index.js";
import { storeContract } from "./store-contract.js";

storeContract("the memory store", (maxBytes) => new MemoryStore({ maxBytes, slowAfter: 1000 }));
