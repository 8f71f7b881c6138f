# Usage: sh backup.sh FOLDER KEEP
# Only a complete backup makes an old one go.
set -eu
cd "$1"
rm -rf unfinished
yrelay backup unfinished
mv -T unfinished "yrelay-$(date -u +%Y%m%dT%H%M%S.%3NZ)"
ls -d yrelay-2*Z | head -n "-$2" | xargs -r rm -rf
