-- Drives the server from Neovim, with the set-up in scnd.lua:
--   nvim --headless --clean -c "luafile editors/neovim/test.lua"
local function expect(what, holds)
  assert(vim.wait(30000, holds, 20), "timed out waiting for " .. what)
  io.stdout:write("ok: " .. what .. "\n")
end

local function line(number)
  return vim.fn.getline(number)
end

local function go_to(word)
  vim.fn.cursor(1, 1)
  assert(vim.fn.search(word) > 0, word)
end

local function run()
  dofile("editors/neovim/scnd.lua")
  local folder = vim.fn.tempname()
  vim.fn.mkdir(folder)
  vim.fn.writefile({ "name,size", "大阪,4" }, folder .. "/shops.csv")
  vim.fn.writefile({
    "product bike",
    "type   plant,shop",
    'table shops = "shops.csv"',
    "plant 𠮷田, tokyo { makes bike at 2 }",
    "for r in shops { shop r.name { demand bike = r.size } }",
    "lane 𠮷田, tokio -> 大阪 { cost = 1 }",
  }, folder .. "/model.scnd")
  vim.cmd("edit " .. folder .. "/model.scnd")
  local model, messages = vim.api.nvim_get_current_buf(), {}
  vim.lsp.handlers["window/showMessage"] = function(_, result) table.insert(messages, result.message) end
  vim.ui.select = function(items, _, choose) choose(items[1], 1) end

  expect("a diagnostic in the right place", function()
    local found = vim.diagnostic.get(model)[1]
    return found and line(found.lnum + 1):sub(found.col + 1, found.end_col) == "tokio"
  end)
  go_to("tokio")
  vim.lsp.buf.code_action()
  expect("a quick fix", function() return line(6):find("tokyo") and #vim.diagnostic.get(model) == 0 end)

  go_to("𠮷田")
  vim.lsp.buf.rename("吉田")
  expect("a rename", function() return line(6) == "lane 吉田, tokyo -> 大阪 { cost = 1 }" end)

  local format = vim.lsp.buf.format or vim.lsp.buf.formatting
  format()
  expect("formatting", function() return line(2) == "type plant, shop" end)

  vim.cmd("Solve")
  expect("a solve", function() return messages[1] == "model.scnd: optimal: objective 12" end)

  vim.fn.writefile({ "name,size", "大阪,many" }, folder .. "/shops.csv")
  expect("a check when the table changes", function() return #vim.diagnostic.get(model) == 1 end)

  go_to("大阪")
  vim.lsp.buf.definition()
  expect("a jump into the table", function() return line(".") == "大阪,many" end)
end

local succeeded, failure = pcall(run)
if not succeeded then io.stderr:write(failure .. "\n") end
vim.cmd(succeeded and "qall!" or "cquit!")
