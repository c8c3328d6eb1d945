import type * as Api from "@opentelemetry/api";
import loadApi from "#peers/opentelemetry-api";
import { loadPeer } from "../../util/host/peer.js";

const api = loadPeer<typeof Api>("gramscope/opentelemetry", ["@opentelemetry/api", loadApi]);

export const { context, createContextKey, INVALID_TRACEID, ROOT_CONTEXT, SpanKind, SpanStatusCode, trace } =
  api;
export const { createNoopMeter, metrics } = api;

/** The name of the subscriber, in reports of its failures. */
export const SUBSCRIBER = "opentelemetry";

/** The instrumentation scope of every span. */
export const SCOPE = "gramscope";
