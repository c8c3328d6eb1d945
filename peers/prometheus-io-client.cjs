module.exports = () => {
  try {
    return { exports: require("@prometheus-io/client") };
  } catch (error) {
    return { error };
  }
};
