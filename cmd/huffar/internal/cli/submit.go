package cli

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// submitFlags are submit's own, and those that it hands on.
type submitFlags struct {
	shards  int
	wait    bool
	dryRun  bool
	sbatch  []string
	jobsDir string

	handedOn []givenFlag
}

type givenFlag struct{ name, value string }

func (a *app) submitCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "submit create|extract|verify ... --shards N",
		Short: "Run create, extract or verify as Slurm jobs",
		Long: `Run create, extract or verify as a Slurm job array and a dependent last step. Every node must see
huffar and the files at the same paths. After a failure, the same command does only what is missing.`,
		Example: `  huffar submit create data.hfa data --shards 100 --wait --sbatch=--cpus-per-task=8
  huffar submit extract data.hfa -C restored --shards 20 --dry-run`,
		RunE: func(*cobra.Command, []string) error {
			return usagef("name a command to submit: create, extract or verify")
		},
	}
	var tree treeFlags
	create := submitted(a.createCommand(), &tree, a.warn, func(f *submitFlags, args []string) error {
		return a.submitCreate(f, &tree, args)
	})
	create.Example = `  huffar submit create data.hfa data --shards 100 --wait
  huffar submit create home.hfa /home --shards 20 --exclude-caches --exclude-vcs --gitignore
  find data -mtime -7 | huffar submit create week.hfa -T - --no-recursion --shards 20`
	extract := submitted(a.extractCommand(), nil, nil, func(f *submitFlags, args []string) error {
		return a.submitRead("extract", f, args)
	})
	extract.Example = "  huffar submit extract data.hfa -C restored --shards 20 --wait"
	verify := submitted(a.verifyCommand(), nil, nil, func(f *submitFlags, args []string) error {
		return a.submitRead("verify", f, args)
	})
	verify.Example = "  huffar submit verify data.hfa --shards 20 --wait"
	cmd.AddCommand(create, extract, verify)
	return cmd
}

// submitted returns the counterpart of a command under submit. It takes the plain command's flags,
// so that a mistake shows before anything is queued. With a tree, those that choose files go there.
func submitted(
	plain *cobra.Command, tree *treeFlags, warn func(string), run func(*submitFlags, []string) error,
) *cobra.Command {
	f := new(submitFlags)
	cmd := &cobra.Command{Use: plain.Use + " --shards N", Short: plain.Short + ", as Slurm jobs", Args: plain.Args}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := checkShards(f.shards); err != nil {
			return err
		}
		if args[0] == "-" {
			return usagef("jobs cannot share a pipe; name a file")
		}
		f.takeInherited(cmd.InheritedFlags())
		for _, flag := range f.handedOn {
			isKeyFile := among("identity", "passphrase-file", "recipients-file")(flag.name)
			if isKeyFile && isFleeting("@"+flag.value) {
				return usagef("--%s must name a regular file that every node can read", flag.name)
			}
		}
		return run(f, args)
	}
	flags := cmd.Flags()
	flags.IntVar(&f.shards, "shards", 0, "divide the work among `N` tasks")
	flags.BoolVar(&f.wait, "wait", false, "show progress until the jobs end, and fail if one does")
	flags.BoolVar(&f.dryRun, "dry-run", false, "print the jobs, and neither submit nor write anything")
	flags.StringArrayVar(&f.sbatch, "sbatch", nil, "give `ARG` to sbatch, as in --sbatch=--time=2:00:00")
	flags.StringVar(&f.jobsDir, "jobs-dir", "", "keep the logs and the state in `DIR` (default ARCHIVE.jobs)")
	if tree != nil {
		tree.registerChoice(flags, warn)
	}
	setBySubmit := []string{"plan", "shard", "finish-shards"}
	plain.Flags().VisitAll(func(flag *pflag.Flag) {
		if flags.Lookup(flag.Name) == nil && !slices.Contains(setBySubmit, flag.Name) {
			flag.Value = recordedValue{flag.Value, flag.Name, f}
			flags.AddFlag(flag)
		}
	})
	return cmd
}

// A recordedValue takes down each value of a flag as it was spelled.
type recordedValue struct {
	pflag.Value
	name string
	in   *submitFlags
}

func (v recordedValue) Set(given string) error {
	v.in.handedOn = append(v.in.handedOn, givenFlag{v.name, given})
	return v.Value.Set(given)
}

// takeInherited hands on the flags that all commands share, but for those about submit's own messages.
func (f *submitFlags) takeInherited(flags *pflag.FlagSet) {
	flags.VisitAll(func(flag *pflag.Flag) {
		if !flag.Changed || flag.Name == "progress" || flag.Name == "quiet" {
			return
		}
		values := []string{flag.Value.String()}
		list, isList := flag.Value.(pflag.SliceValue)
		if isList {
			values = list.GetSlice()
		}
		for _, value := range values {
			f.handedOn = append(f.handedOn, givenFlag{flag.Name, value})
		}
	})
}

// spell returns the flags that are handed on, as arguments, if keep reports their names.
func (f *submitFlags) spell(keep func(name string) bool) []string {
	var args []string
	for _, flag := range f.handedOn {
		if keep(flag.name) {
			args = append(args, fmt.Sprintf("--%s=%s", flag.name, flag.value))
		}
	}
	return args
}

func among(names ...string) func(string) bool {
	return func(name string) bool { return slices.Contains(names, name) }
}

func allBut(names ...string) func(string) bool {
	return func(name string) bool { return !slices.Contains(names, name) }
}

func (f *submitFlags) forced() bool { return slices.Contains(f.handedOn, givenFlag{"force", "true"}) }
