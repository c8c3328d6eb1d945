export type { InspectorHandler } from "./http/handler.js";
export type { InspectorServer } from "./http/server.js";
export { createInspector, type Inspector, inspectorHandler, serveInspector } from "./inspector.js";
export type { InspectorOptions, ListenOptions, MountOptions } from "./options.js";
