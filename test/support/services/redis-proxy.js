import { once } from 'node:events'
import { connect, createServer } from 'node:net'

/** Where the RESP value at `start` ends, or nothing if it has not all come. */
function endOf(bytes, start) {
  const lineEnd = bytes.indexOf('\r\n', start)
  if (lineEnd === -1) return undefined
  const [type, size] = [String.fromCharCode(bytes[start]), Number(bytes.toString('latin1', start + 1, lineEnd))]
  let end = lineEnd + 2
  if (type === '$' && size >= 0) end += size + 2
  for (let left = type === '*' ? size : 0; left > 0 && end !== undefined; left--) end = endOf(bytes, end)
  return end <= bytes.length ? end : undefined
}

function onEachValue(socket, listener) {
  let bytes = Buffer.alloc(0)
  socket.on('data', (chunk) => {
    bytes = Buffer.concat([bytes, chunk])
    for (let end; (end = endOf(bytes, 0)); bytes = bytes.subarray(end)) listener(bytes.subarray(0, end))
  })
}

/** A proxy that refuses commands and replies of over `limit` bytes, in Upstash's words. Gives its URL. */
export async function startLimitingProxy(cluster, limit) {
  const refusal = ({ length }) => `ERR max request size exceeded. Limit: ${limit} bytes, Actual: ${length} bytes`
  // Redis gives the refusal, which keeps it in its place among the replies.
  const refuse = (command) => `EVAL "return redis.error_reply('${refusal(command)}')" 0\r\n`
  const server = createServer((client) => {
    const redis = connect(cluster.redis.port, '127.0.0.1')
    const end = () => [client, redis].forEach((socket) => socket.destroy())
    for (const socket of [client, redis]) socket.setNoDelay().on('error', end).on('close', end)
    onEachValue(client, (command) => redis.write(command.length > limit ? refuse(command) : command))
    onEachValue(redis, (reply) => client.write(reply.length > limit ? `-${refusal(reply)}\r\n` : reply))
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  cluster.onStop(() => void server.close())
  return `redis://127.0.0.1:${server.address().port}`
}
