// Runs the extension against stand-ins for VS Code and its language client.
const assert = require("node:assert/strict");
const fs = require("node:fs");
const Module = require("node:module");
const os = require("node:os");
const path = require("node:path");
const { test } = require("node:test");

async function activate(context, { setting = "", folder, isTrusted = true, fails = false }) {
  const seen = { started: [], errors: [] };
  const standIns = {
    vscode: {
      commands: { registerCommand() {} },
      window: { showErrorMessage: async (message) => void seen.errors.push(message) },
      workspace: {
        isTrusted,
        workspaceFolders: folder && [{ uri: { fsPath: folder } }],
        getConfiguration: () => ({ get: () => setting }),
        onDidGrantWorkspaceTrust() {},
        onDidChangeConfiguration() {},
      },
    },
    "vscode-languageclient/node": {
      LanguageClient: function (_id, _name, server) {
        this.start = async () => (fails ? assert.fail() : seen.started.push([server.command, ...server.args]));
      },
    },
  };
  const load = Module._load;
  context.mock.method(Module, "_load", (name, ...rest) => standIns[name] ?? load(name, ...rest));
  delete require.cache[require.resolve("../extension.js")];
  await require("../extension.js").activate({ subscriptions: [] });
  return seen;
}

test("it starts the program on the PATH", async (context) => {
  assert.deepEqual((await activate(context, {})).started, [["scndlang", "lsp"]]);
});

test("the workspace's environment comes first, and the setting before that", async (context) => {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "scnd "));
  context.after(() => fs.rmSync(folder, { recursive: true }));
  const program = path.join(folder, ".venv/bin/scndlang");
  fs.mkdirSync(path.dirname(program), { recursive: true });
  fs.writeFileSync(program, "");
  assert.deepEqual((await activate(context, { folder })).started, [[program, "lsp"]]);
  assert.deepEqual((await activate(context, { folder, setting: "env/x" })).started, [[`${folder}/env/x`, "lsp"]]);
});

test("nothing starts in an untrusted workspace", async (context) => {
  assert.deepEqual((await activate(context, { isTrusted: false })).started, []);
});

test("a missing program gets advice", async (context) => {
  assert.match((await activate(context, { fails: true })).errors[0], /scndlang\.path/);
});
