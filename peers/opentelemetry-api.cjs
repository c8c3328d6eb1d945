module.exports = () => {
  try {
    return { exports: require("@opentelemetry/api") };
  } catch (error) {
    return { error };
  }
};
