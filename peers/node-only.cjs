module.exports = () => ({
  error: new Error("startSdk() runs only on Node.js. Make the providers yourself."),
});
