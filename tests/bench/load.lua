-- For wrk with one thread. Arguments: items a request (0 asks for health instead), then key names.
-- Request number R signs the texts "R.1", "R.2" and so on. Prints one line of JSON at the end.

local batch, heads, template
local sent, answered, next_sample = 0, 0, 1
local threads = {}

-- Globals, since that is how done() reaches a thread's state.
failure, samples = nil, ""

function setup(thread)
    table.insert(threads, thread)
end

function init(args)
    batch, heads = tonumber(args[1]), {}
    for i = 2, #args do
        heads[i - 1] = string.format(
            "POST /v1/keys/%s/sign HTTP/1.1\r\nHost: %s\r\nAuthorization: Bearer %s\r\n" ..
            "Content-Type: application/json\r\nContent-Length: ",
            args[i], wrk.headers.Host, os.getenv("SEALWAX_TOKEN"))
    end
    local items = {}
    for i = 1, batch do
        items[i] = '{"text":"@.' .. i .. '"}'
    end
    template = batch == 1 and items[1] or '{"batch":[' .. table.concat(items, ",") .. "]}"
end

function request()
    if batch == 0 then
        return wrk.format("GET", "/v1/health")
    end
    sent = sent + 1
    local body = template:gsub("@", tostring(sent))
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
