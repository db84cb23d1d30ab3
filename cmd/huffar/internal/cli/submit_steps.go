package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/cluster"
	"github.com/huffar/huffar/archive/store"
	"github.com/huffar/huffar/cmd/huffar/internal/slurm"
)

// This file says what the steps of each submitted command are, and which of them are missing.

func isURL(name string) bool { return strings.Contains(name, "://") }

func (a *app) submitCreate(f *submitFlags, choice *treeFlags, args []string) error {
	name := args[0]
	if isURL(name) {
		return usagef("the output must be a file")
	}
	if err := guardOwnInput(name, args[1:], choice.options.Dir); err != nil {
		return err
	}
	if err := a.guardArchiveName(name, "the archive's name comes first"); err != nil {
		return err
	}
	tree, err := choice.tree(args[1:])
	if err != nil {
		return err
	}
	a.noteOverlap(choice)
	if err := cmp.Or(checkSubmittedOutput(name, f), a.checkSubmittedKeys(f)); err != nil {
		return err
	}
	s, err := a.newSubmission("create", f, name, fmt.Sprintf("%#v", tree))
	if err != nil {
		return err
	}
	if s.queued {
		return s.rejoin()
	}
	if s.wrote(name) && !f.forced() {
		return s.reportComplete(name)
	}
	if _, err := os.Lstat(name); err == nil && !f.forced() {
		return adviseOnOutput(fmt.Errorf("%s: %w", name, store.ErrExists))
	}
	tree.Outputs = []string{name, s.jobsDir}
	plan, missing, err := s.resumePlan(name, tree)
	if err != nil {
		return err
	}

	prefix := slurm.Words(shardPrefix(name, plan))
	create := s.command("create", append(f.spell(allBut()), "--force", "--plan="+s.planPath()))
	s.Task = fmt.Sprintf(`%s --shard="$task" -- %s"$(printf %%04d "$task")".hfa`, create, prefix)
	joinFlags := f.spell(among("force", "no-sync", "parts", "jobs", "identity", "passphrase", "passphrase-file",
		"recipient", "recipients-file", "no-encrypt", "parity"))
	s.Last = fmt.Sprintf("%s -- %s %s????.hfa", s.command("join", joinFlags), slurm.Words(name), prefix)
	return s.submit(missing)
}

// checkSubmittedOutput finds before the shards are made what would stop the join after them.
func checkSubmittedOutput(name string, f *submitFlags) error {
	if _, err := os.Stat(filepath.Dir(name)); err != nil {
		return err
	}
	output, _ := os.Stat(name)
	if output != nil && !output.Mode().IsRegular() {
		return fmt.Errorf("%s: it is not a regular file; the archive's name comes first", name)
	}
	for _, flag := range f.handedOn {
		if flag.name != "base" || isURL(flag.value) {
			continue
		}
		base, err := os.Stat(flag.value)
		if err != nil {
			return err
		}
		if os.SameFile(base, output) {
			return fmt.Errorf("%s: the new archive needs its base, so it cannot replace it", name)
		}
	}
	return nil
}

// checkSubmittedKeys finds before the shards are made that the join could not open them.
func (a *app) checkSubmittedKeys(f *submitFlags) error {
	has := func(names ...string) bool { return len(f.spell(among(names...))) > 0 }
	switch {
	case has("passphrase") && a.keys.passphraseFile == "":
		return usagef("jobs cannot ask for a passphrase; add --passphrase-file FILE")
	case has("recipient", "recipients-file") && len(a.keys.IdentityFiles) == 0:
		return usagef("the last job opens the shards to join them, so add --identity FILE")
	case has("parity-file"):
		return usagef("each shard has its own parity file beside it, so --parity-file cannot be used")
	}
	return nil
}

// shardPrefix puts shards beside the archive, where its base is too. With the plan in their names,
// a new run never writes over the parts of an older archive.
func shardPrefix(name string, plan *cluster.Plan) string {
	id := plan.ID()
	return fmt.Sprintf("%s.%x.", strings.TrimSuffix(name, ".hfa"), id[:4])
}

func shardName(name string, plan *cluster.Plan, index int) string {
	return fmt.Sprintf("%s%04d.hfa", shardPrefix(name, plan), index)
}

func (s *submission) planPath() string { return filepath.Join(string(s.Records), "plan") }

// wrote reports whether the file is what this run's last step left.
func (s *submission) wrote(name string) bool {
	file, _ := os.Stat(name)
	status, _ := os.Stat(s.Records.Status(slurm.LastStep))
	if file == nil || status == nil {
		return false
	}
	return s.outcomes[slurm.LastStep].Finished() && !file.ModTime().After(status.ModTime())
}

// reportComplete submits nothing, even if a shard is gone: one made now would hold another day's files.
func (s *submission) reportComplete(name string) error {
	plan, err := s.app.readPlan(s.planPath())
	if err != nil {
		return err
	}
	missing := s.missingShards(name, plan)
	if len(missing) > 0 {
		shard := shardName(name, plan, missing[0])
		return fmt.Errorf("%s was complete, but %s is missing or damaged; --force archives the tree again", name, shard)
	}
	s.app.say("%s is already complete; --force archives the tree again", name)
	return s.verdict()
}

func (s *submission) missingShards(name string, plan *cluster.Plan) []int {
	return slices.DeleteFunc(s.allTasks(), func(task int) bool {
		return plan.Finished(shardName(name, plan, task), task)
	})
}

// resumePlan returns the plan and the shards that it lacks. An earlier plan counts if it has a shard and
// was never joined. After a join, its shards are an older backup, wherever that archive has gone.
func (s *submission) resumePlan(name string, tree cluster.Tree) (*cluster.Plan, []int, error) {
	plan, err := s.app.readPlan(s.planPath())
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, nil, err
	}
	if err == nil && !s.outcomes[slurm.LastStep].Finished() {
		missing := s.missingShards(name, plan)
		if len(missing) < s.flags.shards {
			return plan, missing, nil
		}
	}
	plan, err = s.app.makePlan(tree, s.flags.shards)
	if err != nil || s.flags.dryRun {
		return plan, s.allTasks(), err
	}
	if err := s.makeRecords(); err != nil {
		return nil, nil, err
	}
	out, err := s.app.createOutput(s.planPath(), outputFlags{force: true}, nil)
	if err != nil {
		return nil, nil, err
	}
	defer out.Abort()
	return plan, s.allTasks(), writePlan(out, plan)
}

// submitRead submits extract or verify.
func (a *app) submitRead(verb string, f *submitFlags, args []string) error {
	version, err := a.versionOf(args[0])
	if err != nil {
		return err
	}
	s, err := a.newSubmission(verb, f, args[0], fmt.Sprintf("%q %s", args, version))
	if err != nil {
		return err
	}
	if s.queued {
		return s.rejoin()
	}
	missing := slices.DeleteFunc(s.allTasks(), func(task int) bool { return s.outcomes[strconv.Itoa(task)].Finished() })
	// Once a last step has run, what the tasks found or left may be long gone.
	if s.outcomes[slurm.LastStep] != slurm.Unknown {
		missing = s.allTasks()
	}
	command := s.command(verb, f.spell(allBut()))
	operands := slurm.Words(args...)
	s.Task = fmt.Sprintf(`%s --shard="$task"/%d -- %s`, command, f.shards, operands)
	s.Last = "echo 'every share is verified'"
	if verb == "extract" {
		s.Last = fmt.Sprintf("%s --finish-shards=%d -- %s", command, f.shards, operands)
	}
	return s.submit(missing)
}

// versionOf checks that an archive opens, and returns a text that changes when it is replaced.
func (a *app) versionOf(name string) (version string, err error) {
	err = a.withReader(name, func(_ *archive.Reader, in *input) error {
		version = fmt.Sprint(in.Size)
		if in.Info != nil {
			version += fmt.Sprint(" ", in.Info.ModTime().UnixNano())
		}
		return nil
	})
	return version, err
}
