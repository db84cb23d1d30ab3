# TestSlurm runs this in an empty directory, under .ci/with-slurm.
set -euxo pipefail

describe() { (cd "$1" && find . -mindepth 1 -printf '%p %y %m %n %T@\0' | sort -z); }
await() { until "$@"; do sleep 0.1; done; } 2>/dev/null

odd=$'a b\'c"$HOME`id`%j\r\n#SBATCH --hold\n#PBS -h\n\\'
top=$PWD
mkdir "$odd"
cd "$odd"
for dir in a b c d e f; do
  mkdir -p "$odd/$dir"
  seq -f "$dir%g" 20000 >"$odd/$dir/file"
done
echo linked >"$odd/a/link"
ln "$odd/a/link" "$odd/f/link"
chmod 555 "$odd/c"
touch -d 2001-02-03 "$odd"/*

# A write lease holds the task that has this file partway, with its output open, until it is killed.
perl -e '$SIG{IO} = sub { mkdir "reached" }; open(F, "+<", $ARGV[0]) && fcntl(F, 1024, 1) or die "lease: $!";
  mkdir "leased"; sleep 1 for 1..60' "$odd/e/file" &
holder=$!
await test -d leased
create=(huffar submit create "$odd.hfa" "$odd" --shards 6 --jobs-dir "logs$odd")
"${create[@]}" --wait 2>first &
first=$!
await test -d reached
await grep -q '5 of 6 tasks finished; 1 running' first
"${create[@]}" 2>&1 | grep 'already in the queue'
scancel --full --signal=KILL --state=RUNNING --partition=test
status=0
wait $first || status=$?
kill $holder
cat first
test $status = 1
grep -q '1 task failed or did not run (4)' first
test ! -e "$odd.hfa"
test -z "$(squeue --noheader)"

# The second run does only what is missing, and the third nothing.
"${create[@]}" --wait 2>&1 | tee second
grep -q 'submitted 1 of 6 tasks' second
test "$(cat logs*/create-*/[0-9].log | grep -c -e archived -e already)" = 6
"${create[@]}" --wait 2>&1 | grep 'already complete'

logs=$top/'100% "$x" %j'
huffar submit extract "$odd.hfa" -C "out$odd" --shards 3 --wait --jobs-dir "$logs"
ls "$logs"/extract-*/slurm-*.log
diff -r "$odd" "out$odd/$odd"
cmp <(describe "$odd") <(describe "out$odd/$odd")

# The shards of an increment store only what changed.
echo changed >"$odd/b/file"
huffar submit create next.hfa "$odd" --base "$odd.hfa" --shards 2 --wait
huffar extract next.hfa -C next
diff -r "$odd" "next/$odd"
test "$(cat next.*.hfa | wc -c)" -lt "$(($(cat ./*.0002.hfa | wc -c) / 2))"

# A complete archive is not replaced because its shards have moved.
mkdir cold
mv next.*.hfa cold
status=0
huffar submit create next.hfa "$odd" --base "$odd.hfa" --shards 2 --wait 2>moved || status=$?
test $status = 1
grep -q 'was complete, but' moved
mv cold/* .

# Once that archive has been renamed, the same command archives the tree of today.
mv next.hfa monday.hfa
echo tuesday >"$odd/b/file"
huffar submit create next.hfa "$odd" --base "$odd.hfa" --shards 2 --wait
test "$(huffar cat next.hfa "$odd/b/file")" = tuesday
test "$(huffar cat monday.hfa "$odd/b/file")" = changed

# A task that fails by itself fails the run, and its message is shown.
shard=(*.0002.hfa)
printf damage | dd of="${shard[0]}" bs=1 seek=2000 conv=notrunc
status=0
huffar submit verify "$odd.hfa" --shards 2 --wait 2>verified || status=$?
cat verified
test $status = 1
grep -q '\.log: .*0002\.hfa' verified
echo all is well
