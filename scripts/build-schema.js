// Writes what `@grammyjs/types` says of the Bot API into src/, as plain data for the test kit.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { API, SignatureKind, SymbolFlags, TypeFlags } from "typescript/sync";

const pathOf = (file) => fileURLToPath(new URL(`../${file}`, import.meta.url));
const TYPES = pathOf("node_modules/@grammyjs/types/mod.d.ts");
const TARGET = pathOf("src/telegram/schema.generated.ts");

const compiler = new API({ cwd: pathOf("") });
const program = compiler.createProgram([TYPES], { strict: true, types: [], lib: ["es5"] });
const { checker } = program.getProject();
const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(TYPES)));

function typeNamed(name) {
  const symbol = exported.find((one) => one.name === name);
  if (symbol === undefined) throw new Error(`@grammyjs/types no longer exports ${name}.`);
  return checker.getDeclaredTypeOfSymbol(symbol);
}

const variantsOf = (type) =>
  (type.flags & TypeFlags.Union ? type.getTypes() : [type]).filter(
    ({ flags }) => !(flags & TypeFlags.Undefined),
  );
const fieldsOf = (type) =>
  checker.getPropertiesOfType(type).map((symbol) => ({
    name: symbol.name,
    optional: Boolean(symbol.flags & SymbolFlags.Optional),
    get type() {
      return checker.getTypeOfSymbol(symbol);
    },
  }));
const namesOf = (fields) => fields.map(({ name }) => name);
const requiredOf = (type) => namesOf(fieldsOf(type).filter(({ optional }) => !optional));
const literalsOf = (type, field) =>
  variantsOf(checker.getTypeOfPropertyOfType(type, field)).map(({ value }) => value);
const unique = (list) => [...new Set(list)];
// `string & {}` is how the types offer a few strings and allow any.
const isString = (type) =>
  type.flags & TypeFlags.Intersection ? type.getTypes().some(isString) : type.flags & TypeFlags.StringLike;
const isText = (type) => variantsOf(type).every(isString);
const isMessage = (type) => ["message_id", "date", "chat"].every((name) => requiredOf(type).includes(name));

/** The least value of a type. An optional field is in it, with a "?", only if it is one of `echoed`. */
function sampleOf(type, echoed, skipped = []) {
  const variants = variantsOf(type);
  const [first] = variants;
  if (first.flags & TypeFlags.BooleanLiteral) return variants.length === 1 && first.value;
  if (variants.some(({ flags }) => flags & TypeFlags.String)) return "";
  if (first.flags & TypeFlags.Number) return 0;
  if (first.flags & TypeFlags.Literal) return first.value;
  if (checker.isArrayLikeType(first)) return [];
  const fields = fieldsOf(first).filter(
    ({ name, optional }) => !skipped.includes(name) && (!optional || echoed.includes(name)),
  );
  return Object.fromEntries(
    fields.flatMap(({ name, optional, type }) => {
      const sample = sampleOf(type, optional ? [] : echoed);
      return optional && typeof sample === "object" ? [] : [[optional ? `${name}?` : name, sample]];
    }),
  );
}

const ofAnyMessage = requiredOf(typeNamed("Message"));
const textParameters = new Map();

function describeMethod({ name, type }) {
  const [signature] = checker.getSignaturesOfType(type, SignatureKind.Call);
  const [args] = signature.getParameters();
  const parameters = args ? fieldsOf(variantsOf(checker.getTypeOfSymbol(args))[0]) : [];
  for (const { name, type } of parameters) {
    textParameters.set(name, (textParameters.get(name) ?? true) && isText(type));
  }
  const returned = checker.getReturnTypeOfSignature(signature);
  const message = variantsOf(returned).find((one) => !(one.flags & TypeFlags.Literal) && isMessage(one));
  const skipped = message && [
    ...ofAnyMessage,
    ...namesOf(fieldsOf(message).filter(({ optional }) => optional)),
  ];
  return {
    name,
    required: namesOf(parameters.filter(({ optional }) => !optional)),
    optional: namesOf(parameters.filter(({ optional }) => optional)),
    [message ? "message" : "result"]: sampleOf(message ?? returned, namesOf(parameters), skipped),
  };
}

/** For each `type`, the fields that all its variants need, and the one that names a cached file. */
function describeInlineResults() {
  const results = {};
  for (const variant of variantsOf(typeNamed("InlineQueryResult"))) {
    const [type] = literalsOf(variant, "type");
    const own = requiredOf(variant);
    const { required = own, file = own.find((name) => name.endsWith("_file_id")) } = results[type] ?? {};
    results[type] = { required: required.filter((name) => own.includes(name)), file };
  }
  return results;
}

const methods = fieldsOf(typeNamed("ApiMethods")).map(describeMethod);
const button = typeNamed("InlineKeyboardButton");
// The fields of a union are those that all its variants have.
const buttonLooks = namesOf(fieldsOf(button));
const actionsOf = (type) =>
  unique(variantsOf(type).flatMap((one) => (one.flags & TypeFlags.String ? [] : requiredOf(one)))).filter(
    (name) => !buttonLooks.includes(name),
  );
const kindsOf = (name) => variantsOf(typeNamed(name)).flatMap((variant) => literalsOf(variant, "type"));
const lists = {
  textParameters: [...textParameters].flatMap(([name, always]) => (always ? name : [])),
  updateKinds: namesOf(fieldsOf(typeNamed("Update"))).filter((name) => name !== "update_id"),
  mediaKinds: kindsOf("InputMedia"),
  buttonLooks,
  buttonStyles: literalsOf(button, "style"),
  buttonKinds: unique([...actionsOf(button), ...actionsOf(typeNamed("KeyboardButton"))]),
  inlineResults: describeInlineResults(),
};
compiler.close();

const json = JSON.stringify;
const source = `// scripts/build-schema.js writes this file from @grammyjs/types. Do not edit it.
import type { Schema } from "./schema.js";

export const schema: Schema = {
${Object.entries(lists)
  .map(([name, list]) => `  ${name}: ${json(list)},\n`)
  .join("")}  methods: [
${methods.map((method) => `    ${json(method)},\n`).join("")}  ],
};
`;
// The file is in git, so that an upgrade shows what changed, and the source can be checked before a build.
if (!existsSync(TARGET) || readFileSync(TARGET, "utf8") !== source) writeFileSync(TARGET, source);
