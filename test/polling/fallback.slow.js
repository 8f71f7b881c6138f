import { testMoving } from './fallback.js'

testMoving(['y-websocket 1.5', 'Hocuspocus 3', 'Hocuspocus 2'])
