vim.api.nvim_create_autocmd({ "BufRead", "BufNewFile" }, { pattern = "*.scnd", command = "set filetype=scnd" })

local client
vim.api.nvim_create_autocmd("FileType", {
  pattern = "scnd",
  callback = function(event)
    vim.cmd([[setlocal commentstring=#\ %s expandtab shiftwidth=2 omnifunc=v:lua.vim.lsp.omnifunc]])
    local server = { name = "scndlang", cmd = { "scndlang", "lsp" }, root_dir = vim.fn.getcwd() }
    client = vim.lsp.start and vim.lsp.start(server) or client or vim.lsp.start_client(server)
    vim.lsp.buf_attach_client(event.buf, client)
    if vim.lsp.inlay_hint then vim.lsp.inlay_hint.enable(true, { bufnr = event.buf }) end
    for name, command in pairs({ Solve = "scndlang.solve", SolveStop = "scndlang.cancel" }) do
      vim.api.nvim_buf_create_user_command(event.buf, name, function()
        local request = { command = command, arguments = { vim.uri_from_bufnr(event.buf) } }
        vim.lsp.buf_request(event.buf, "workspace/executeCommand", request)
      end, {})
    end
  end,
})
