-- For wrk with one thread. Arguments: a dialect, items a request (0 asks for health instead), then
-- key names. Each input is twelve digits, so also base64: eight for the request's number and four
-- for the item's. Prints one line of JSON at the end.

local batch, heads, template
local sent, answered, next_sample = 0, 0, 1
local threads = {}

-- Globals, since that is how done() reaches a thread's state.
failure, samples = nil, ""

function setup(thread)
    table.insert(threads, thread)
end

local dialects = {
    native = { path = "/v1/keys/%s/sign", input = "text", batch = "batch", options = "" },
    transit = { path = "/v1/transit/sign/%s", input = "input", batch = "batch_input",
                options = ',"signature_algorithm":"pkcs1v15"' },
}

function init(args)
    local dialect = dialects[args[1]]
    batch, heads = tonumber(args[2]), {}
    for i = 3, #args do
        heads[i - 2] = string.format(
            "POST %s HTTP/1.1\r\nHost: %s\r\nAuthorization: Bearer %s\r\n" ..
            "Content-Type: application/json\r\nContent-Length: ",
            dialect.path:format(args[i]), wrk.headers.Host, os.getenv("SEALWAX_TOKEN"))
    end
    local items = {}
    for i = 1, batch do
        items[i] = string.format('"%s":"@%04d"', dialect.input, i)
    end
    local members = batch == 1 and items[1]
        or string.format('"%s":[{%s}]', dialect.batch, table.concat(items, "},{"))
    template = "{" .. members .. dialect.options .. "}"
end

function request()
    if batch == 0 then
        return wrk.format("GET", "/v1/health")
    end
    sent = sent + 1
    local body = template:gsub("@", string.format("%08d", sent))
    return heads[sent % #heads + 1] .. #body .. "\r\n\r\n" .. body
end

local function count_signatures(body)
    local count, at = -1, 0
    while at do
        count, at = count + 1, body:find('"signature"', at + 1, true)
    end
    return count
end

function response(status, _, body)
    answered = answered + 1
    -- A batch answers 200 even when some of its items fail.
    if status ~= 200 or count_signatures(body) ~= batch then
        failure = failure or status .. " " .. body:sub(1, 300)
    elseif batch > 0 and answered == next_sample then
        next_sample = 4 * answered
        samples = samples .. string.format(',{"sent":%d,"reply":%s}', sent, body:gsub("\n", ""))
    end
end

function done(summary, latency)
    local errors, thread = summary.errors, threads[1]
    local lost = errors.connect + errors.read + errors.write + errors.timeout
    if thread:get("failure") or lost > 0 or summary.requests == 0 then
        io.stderr:write(string.format("%d replies, %d requests lost; first bad reply: %s\n",
            summary.requests, lost, thread:get("failure") or "none"))
        os.exit(1)
    end
    print(string.format('{"requests":%d,"seconds":%f,"p50":%f,"p99":%f,"samples":[%s]}',
        summary.requests, summary.duration / 1e6, latency:percentile(50) / 1e6,
        latency:percentile(99) / 1e6, thread:get("samples"):sub(2)))
end
