const fs = require("node:fs");
const path = require("node:path");
const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

function program() {
  const folders = (vscode.workspace.workspaceFolders ?? []).map((folder) => folder.uri.fsPath);
  const configured = vscode.workspace.getConfiguration("scndlang").get("path");
  if (configured) {
    return /[\\/]/.test(configured) ? path.resolve(folders[0] ?? "", configured) : configured;
  }
  const inEnvironment = process.platform === "win32" ? "Scripts/scndlang.exe" : "bin/scndlang";
  return folders.map((folder) => path.join(folder, ".venv", inEnvironment)).find(fs.existsSync) ?? "scndlang";
}

async function stop() {
  const stopping = client;
  client = undefined;
  if (stopping?.isRunning()) await stopping.stop();
}

async function start() {
  await stop();
  // The workspace may choose the program, so it must be trusted.
  if (!vscode.workspace.isTrusted) return;
  const command = program();
  const documentSelector = ["file", "untitled"].map((scheme) => ({ scheme, language: "scnd" }));
  client = new LanguageClient("scndlang", "scndlang", { command, args: ["lsp"] }, { documentSelector });
  try {
    await client.start();
  } catch {
    const message = `Cannot start "${command} lsp". Install scndlang, or set "scndlang.path" to the program.`;
    vscode.window.showErrorMessage(message, "Open Settings").then((choice) => {
      if (choice) vscode.commands.executeCommand("workbench.action.openSettings", "scndlang.path");
    });
  }
}

async function activate(context) {
  context.subscriptions.push(
    vscode.commands.registerCommand("scndlang.restart", start),
    vscode.workspace.onDidGrantWorkspaceTrust(start),
    vscode.workspace.onDidChangeConfiguration((change) => change.affectsConfiguration("scndlang.path") && start()),
  );
  await start();
}

module.exports = { activate, deactivate: stop };
