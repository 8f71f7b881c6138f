apiVersion: v2
name: yrelay
description: Servers and workers of yrelay, a backend for Yjs documents
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: '>=1.27.0-0'
