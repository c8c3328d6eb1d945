// It gives the path, since another thread loads it, and no bundle can hold a native addon.
module.exports = () => {
  try {
    return { exports: require.resolve("better-sqlite3") };
  } catch (error) {
    return { error };
  }
};
