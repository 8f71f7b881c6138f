/* global self, caches */
// Keeps a copy of the page, so that it can be reloaded without a network. The document itself is in IndexedDB.
const FILES = ['/', '/page.js', '/page.css']

self.addEventListener('install', (event) => event.waitUntil(caches.open('page').then((cache) => cache.addAll(FILES))))

self.addEventListener('fetch', (event) => {
  const { pathname } = new URL(event.request.url)
  if (FILES.includes(pathname)) event.respondWith(freshOrKept(pathname))
})

async function freshOrKept(path) {
  const cache = await caches.open('page')
  try {
    await cache.add(path)
  } catch (error) {
    console.info(`Using the kept copy of ${path}: ${error}`)
  }
  return cache.match(path)
}
