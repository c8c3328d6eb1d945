module.exports = () => {
  try {
    return { exports: require("prom-client") };
  } catch (error) {
    return { error };
  }
};
