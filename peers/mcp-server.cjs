module.exports = () => {
  try {
    return {
      exports: {
        ...require("@modelcontextprotocol/server"),
        ...require("@modelcontextprotocol/server/stdio"),
      },
    };
  } catch (error) {
    return { error };
  }
};
