module.exports = () => {
  try {
    return { exports: require("@opentelemetry/sdk-node") };
  } catch (error) {
    return { error };
  }
};
