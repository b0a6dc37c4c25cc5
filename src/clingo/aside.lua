-- Sends what Lua scripts print to standard error, and so keeps it out of the ground program.
-- The grounder runs this before the user's scripts, perhaps twice.
if io.stdout ~= io.stderr then
    local errors, execute, popen, open, output = io.stderr, os.execute, io.popen, io.open, io.output
    local is_stdout = { ["/dev/stdout"] = true, ["/dev/fd/1"] = true, ["/proc/self/fd/1"] = true }
    local function aside(path) return is_stdout[path] and "/dev/stderr" or path end

    io.stdout = errors
    output(errors)
    function print(...)
        local texts = table.pack(...)
        for place = 1, texts.n do texts[place] = tostring(texts[place]) end
        errors:write(table.concat(texts, "\t") .. "\n")
    end
    function io.open(path, ...) return open(aside(path), ...) end
    function io.output(file) return output(aside(file)) end
    function os.execute(command) return execute(command and "exec >&2; " .. command) end
    function io.popen(command, mode) return popen(mode == "w" and "exec >&2; " .. command or command, mode) end
end
