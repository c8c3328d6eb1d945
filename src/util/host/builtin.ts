/** One of the host's own modules, if it has that one. It loads without a warning that it is experimental. */
export function quietBuiltin<Module>(name: string): Module | undefined {
  const { emitWarning } = process;
  process.emitWarning = () => {};
  try {
    return process.getBuiltinModule?.(name) as Module | undefined;
  } catch {
    return undefined;
  } finally {
    process.emitWarning = emitWarning;
  }
}
