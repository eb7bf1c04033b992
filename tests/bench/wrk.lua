-- Prints the result of a run as one line of JSON.
function done(summary, latency)
  local errors = summary.errors
  io.write(string.format('{"requests":%d,"microseconds":%d,"errors":%d,"p50":%d,"p99":%d}\n',
    summary.requests, summary.duration, errors.connect + errors.read + errors.write + errors.status + errors.timeout,
    latency:percentile(50), latency:percentile(99)))
end

-- The argument after the URL is the size of a body to POST, or 0.
function init(args)
  if tonumber(args[1]) > 0 then
    wrk.method = "POST"
    wrk.body = string.rep("x", tonumber(args[1]))
  end
end
