// Bundles the extension and the repository's one copy of the grammar into dist/.
const fs = require("node:fs");

require("esbuild").buildSync({
  entryPoints: ["extension.js"],
  outfile: "dist/extension.js",
  bundle: true,
  external: ["vscode"],
  platform: "node",
  target: "node20",
});
fs.copyFileSync("../../grammar/scnd.tmLanguage.json", "dist/scnd.tmLanguage.json");
