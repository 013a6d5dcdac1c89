// CommonJS, because only `require` loads a package both late and synchronously, in a way that bundlers can follow.
exports.loadParser = () => require('fast-xml-parser');
