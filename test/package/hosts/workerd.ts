import { builtinModules } from "node:module";
import { join } from "node:path";
import { build } from "esbuild";
import { startChild } from "../../support/child.js";

/** A Worker has no `require`, so a built-in that a CommonJS package requires becomes an import. */
const builtIns = {
  name: "built-ins",
  setup(bundler) {
    bundler.onResolve({ filter: new RegExp(`^(node:.*|${builtinModules.join("|")})$`) }, ({ path, kind }) => {
      const name = `node:${path.replace(/^node:/, "")}`;
      return kind === "require-call" ? { path: name, namespace: "built-in" } : { path: name, external: true };
    });
    bundler.onLoad({ filter: /./, namespace: "built-in" }, ({ path }) => ({
      contents: `import builtIn from "${path}"; module.exports = builtIn;`,
    }));
  },
};

let started = 0;

/** Bundles a project's Worker and runs it on workerd, from where it can reach loopback alone. */
export async function startWorker(project, entry, { date, settings = {}, vars = {} }) {
  const name = `worker-${++started}`;
  await build({
    entryPoints: [join(project.dir, entry)],
    outfile: join(project.dir, `${name}.js`),
    bundle: true,
    format: "esm",
    keepNames: true,
    conditions: ["workerd", "worker", "browser"],
    define: { SETTINGS: JSON.stringify(settings) },
    plugins: [builtIns],
  });
  const bindings = Object.entries(vars).map(
    ([key, text]) => `(name = "${key}", text = ${JSON.stringify(text)})`,
  );
  project.write(
    `${name}.capnp`,
    `using Workerd = import "/workerd/workerd.capnp";
    const config :Workerd.Config = (
      services = [
        (name = "main", worker = (
          modules = [(name = "worker.js", esModule = embed "${name}.js")],
          compatibilityDate = "${date}",
          compatibilityFlags = ["nodejs_compat"],
          bindings = [${bindings.join(", ")}],
          globalOutbound = "loopback",
        )),
        (name = "loopback", network = (allow = ["127.0.0.1/32"])),
      ],
      sockets = [(name = "http", address = "127.0.0.1:0", http = (), service = "main")],
    );`,
  );
  const workerd = join(
    project.dir,
    `node_modules/@cloudflare/workerd-${process.platform}-${process.arch.replace("x", "")}/bin/workerd`,
  );
  const child = startChild(workerd, ["serve", `${name}.capnp`, "--control-fd=1"], { cwd: project.dir });
  const [, port] = await child.waitFor(/"event":"listen".*"port":(\d+)/);
  const url = `http://127.0.0.1:${port}/`;
  const printed = () => child.output.stdout + child.output.stderr;
  return {
    url,
    printed,
    waitFor: child.waitFor,
    post: (update, headers = {}) => fetch(url, { method: "POST", headers, body: JSON.stringify(update) }),
    lines: () => (printed().match(/^{"time".*/gm) ?? []).map((line) => JSON.parse(line)),
  };
}
