# For Yarn 2 and later. Postgres runs from real files, and the manual is read from them.
nodeLinker: node-modules
enableScripts: false
