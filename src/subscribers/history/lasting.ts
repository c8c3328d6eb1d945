import { statSync } from "node:fs";
import { dirname } from "node:path";

interface Host {
  readonly name: string;
  /** A variable that it always sets. */
  readonly sign: string;
  /** Whether a disk that lasts can be mounted there. */
  readonly hasVolumes: boolean;
}

/** Hosts that throw a service's own disk away when it restarts or is deployed. */
const HOSTS: readonly Host[] = [
  { name: "Heroku", sign: "DYNO", hasVolumes: false },
  { name: "Vercel", sign: "VERCEL_REGION", hasVolumes: false },
  { name: "Deno Deploy", sign: "DENO_DEPLOYMENT_ID", hasVolumes: false },
  // What these two can mount is on the network, where SQLite's locks do not hold.
  { name: "AWS Lambda", sign: "AWS_LAMBDA_FUNCTION_NAME", hasVolumes: false },
  { name: "Cloud Run", sign: "K_SERVICE", hasVolumes: false },
  { name: "Railway", sign: "RAILWAY_REPLICA_ID", hasVolumes: true },
  { name: "Render", sign: "RENDER_INSTANCE_ID", hasVolumes: true },
  { name: "Fly.io", sign: "FLY_MACHINE_ID", hasVolumes: true },
  { name: "Koyeb", sign: "KOYEB_INSTANCE_ID", hasVolumes: true },
];

/** What to tell the author, if the folder is known not to last. */
export function whyNotLasting(folder: string, env: NodeJS.ProcessEnv): string | undefined {
  const host = HOSTS.find(({ sign }) => env[sign]);
  if (host === undefined || (host.hasVolumes && isOnVolume(folder))) return undefined;
  const volume = host.hasVolumes ? "Put its folder on a volume, or send" : "Send";
  return (
    `On ${host.name}, the history in ${folder} is lost at the next deployment or restart. ` +
    `${volume} what you want to keep to a service over OTLP, with GRAMSCOPE=otlp.`
  );
}

/** Whether it is on another file system than the root. */
function isOnVolume(path: string): boolean {
  const stats = statSync(path, { throwIfNoEntry: false });
  return stats ? stats.dev !== statSync("/").dev : isOnVolume(dirname(path));
}
