// Runs the grammar in the TextMate engine of VS Code.
const assert = require("node:assert/strict");
const { execFileSync } = require("node:child_process");
const fs = require("node:fs");
const path = require("node:path");
const { before, test } = require("node:test");
const oniguruma = require("vscode-oniguruma");
const textmate = require("vscode-textmate");

const root = path.join(__dirname, "../../..");
let grammar;

before(async () => {
  await oniguruma.loadWASM(fs.readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm")));
  const file = path.join(root, "grammar/scnd.tmLanguage.json");
  const registry = new textmate.Registry({
    onigLib: Promise.resolve(oniguruma),
    loadGrammar: async () => textmate.parseRawGrammar(fs.readFileSync(file, "utf8"), file),
  });
  grammar = await registry.loadGrammar("source.scnd");
});

/** The innermost scope of each UTF-16 unit. */
function scopes(text) {
  let state = textmate.INITIAL;
  return text.split("\n").flatMap((line) => {
    const { tokens, ruleStack } = grammar.tokenizeLine(line, state);
    state = ruleStack;
    const found = Array(line.length + 1).fill("source.scnd");
    for (const token of tokens) found.fill(token.scopes.at(-1), token.startIndex, token.endIndex);
    return found;
  });
}

// The marked text must have the scope throughout.
const cases = [
  ["«table» demand = x", "storage.type"],
  ["table «demand» = x", "source"],
  ['table t = "a.xlsx" «sheet» "S"', "keyword.other.clause"],
  ["table «sheet» = x", "source"],
  ["depot «plantation», «format»", "source"],
  ["«depot» 東京", "entity.name.type"],
  ["depot «मुंबई», «𠮷if», «dc1»", "source"],
  ["depot a { «capacity» = 1; «demand» bike = 2 }", "support.type.property-name"],
  ["let x = r.«product» + r.«in»", "variable.other.property"],
  ["for i in «1»..«12» { let x = «1_200» + «2.5e3» + «5%» }", "constant.numeric"],
  ["open a «as» large", "keyword.other.clause"],
  ["open «as»", "source"],
  ["open a «from» 3", "keyword.other.clause"],
  ["«surge» north", "entity.name.type"],
  ["depot a { «surge up to» 5 at 1 }", "keyword.other"],
  ["«unit».kind unit.name", "source"],
  ["require (\n  «open»(a)\n) <= 1", "support.function"],
  ['depot "a «# b»"', "string"],
  ['depot "a «\\{»b"', "constant.character.escape"],
  ['depot "DC {r["«x»"]} «y»"', "string"],
  ['depot "open\n«lane» a -> b', "storage.type"],
  ["let x = (1\nlet y = 2\n«lane» a -> b", "storage.type"],
  ['lane a -> b «# "c»', "comment"],
];
for (const [marked, scope] of cases) {
  test(JSON.stringify(marked), () => {
    const found = scopes(marked.replace(/[«»]/g, ""));
    let at = 0;
    marked.split(/[«»]/).forEach((piece, index) => {
      for (const each of index % 2 ? found.slice(at, at + piece.length) : []) assert.ok(each.startsWith(scope), each);
      at += piece.length;
    });
  });
}

test("it agrees with the parser on the sample models", () => {
  const options = { encoding: "utf8", maxBuffer: 1 << 26 };
  const samples = JSON.parse(execFileSync("python", [path.join(__dirname, "parsed.py")], options));
  const expected = {
    keyword: /^(keyword|storage|constant\.language)/,
    name: /^(source|variable|entity|support|meta)/,
    number: /^constant\.numeric/,
    string: /^(string|constant\.character)/,
    comment: /^comment/,
  };
  assert.ok(samples.length > 20);
  const differences = samples.flatMap(({ file, text, tokens }) => {
    const found = scopes(text);
    const wrong = tokens.filter(([at, kind]) => !expected[kind].test(found[at]));
    return wrong.map(([at, kind]) => `${file}: ${kind} is ${found[at]} at ${text.slice(at, at + 30)}`);
  });
  assert.deepEqual(differences, []);
});
