import { useSyncExternalStore } from 'react'

function subscribe(listener: () => void): () => void {
  const stopping = new AbortController()
  for (const type of ['online', 'offline']) addEventListener(type, listener, { signal: stopping.signal })
  return () => stopping.abort()
}

export function useIsOnline(): boolean {
  return useSyncExternalStore(subscribe, () => navigator.onLine)
}
