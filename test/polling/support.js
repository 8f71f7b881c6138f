import { until } from '../support/until.js'

/** A load balancer that sends each request to the next server. */
export function inTurn(servers) {
  let turn = 0
  return {
    get url() {
      return servers[turn++ % servers.length].url
    },
  }
}

export const untilSaved = ({ provider }) => until(() => provider.synced && !provider.hasUnsavedChanges)

export async function untilMoreRequests(client, count) {
  const from = client.requests
  await until(() => client.requests >= from + count)
}

/** The clients whose presence this one has dropped from now on. */
export function watchRemovals({ awareness }) {
  const removed = []
  awareness.on('change', (change) => removed.push(...change.removed))
  return removed
}
