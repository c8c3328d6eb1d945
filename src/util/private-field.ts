import { isObject } from "./values.js";

/** A value for each object, out of sight of everyone else. */
export interface PrivateField<Value> {
  get(owner: object): Value | undefined;
  set(owner: object, value: Value): void;
}

/** A subclass's private fields land on the object that this constructor returns. */
class Bearer {
  constructor(owner: object) {
    // biome-ignore lint/correctness/noConstructorReturn: that is its whole purpose
    return owner;
  }
}

/**
 * A WeakMap for objects that live as briefly as an update, kept in a private field on each. In a real
 * WeakMap their values would outlast V8's young collections, and be copied to the old generation.
 */
export function privateField<Value>(): PrivateField<Value> {
  const ofSealed = new WeakMap<object, Value>();

  class Field extends Bearer {
    #value: Value | undefined;

    static get(owner: object): Value | undefined {
      // A framework may pass on anything as a context, and `in` throws on a primitive.
      if (!isObject(owner)) return undefined;
      return #value in owner ? owner.#value : ofSealed.get(owner);
    }

    static set(owner: object, value: Value): void {
      if (#value in owner) owner.#value = value;
      else if (Object.isExtensible(owner)) new Field(owner).#value = value;
      else ofSealed.set(owner, value);
    }
  }
  return Field;
}
