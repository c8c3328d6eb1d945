import { createPublisher, subscribe } from "gramscope";
import { prometheus } from "gramscope/prometheus";
import { register } from "prom-client";

const publisher = createPublisher({ token: SETTINGS.token, name: "shop" });

export default {
  async fetch() {
    // The mistake of subscribing in each request. This subscriber still counts an update once.
    subscribe(prometheus());
    publisher.update({ update_id: 1, message: {} }, () => {});
    return new Response(await register.metrics());
  },
};
