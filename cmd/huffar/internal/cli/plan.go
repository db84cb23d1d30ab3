package cli

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/huffar/huffar/archive/cluster"
	"github.com/huffar/huffar/cmd/huffar/internal/text"
)

func (a *app) planCommand() *cobra.Command {
	var (
		tree   treeFlags
		write  outputFlags
		shards int
	)
	cmd := &cobra.Command{
		Use:   "plan PLAN PATH... --shards N",
		Short: "Cut a tree into shards, for several machines to archive",
		Long: `Cut a tree into ranges of names with about equal work, and write them to a small text file.
'huffar create --plan' archives one range, and 'huffar join' makes one archive of them all.`,
		Example: `  huffar plan data.plan data --shards 8
  seq 0 7 | xargs -P 4 -I {} huffar create data.{}.hfa --plan data.plan --shard {}
  huffar join data.hfa data.?.hfa
  huffar plan home.plan /home --shards 8 --exclude-caches --exclude-vcs --gitignore
  find data -mtime -7 | huffar plan week.plan -T - --no-recursion --shards 8`,
		Args: needs(-1, "PLAN"),
		RunE: func(_ *cobra.Command, args []string) error {
			return a.runPlan(args, &tree, shards, write)
		},
	}
	tree.registerChoice(cmd.Flags(), a.warn)
	write.register(cmd.Flags())
	cmd.Flags().IntVar(&shards, "shards", 0, "cut the tree into `N` shards")
	return cmd
}

func checkShards(shards int) error {
	if shards < 1 || shards > cluster.MaxShards {
		return usagef("give --shards a number from 1 to %d", cluster.MaxShards)
	}
	return nil
}

func (a *app) runPlan(args []string, flags *treeFlags, shards int, write outputFlags) error {
	if err := checkShards(shards); err != nil {
		return err
	}
	if err := guardOwnInput(args[0], args[1:], flags.options.Dir); err != nil {
		return err
	}
	tree, err := flags.tree(args[1:])
	if err != nil {
		return err
	}
	a.noteOverlap(flags)
	if args[0] != "-" {
		tree.Outputs = []string{args[0]}
	}
	out, err := a.createOutput(args[0], write, nil)
	if err != nil {
		return err
	}
	defer out.Abort()
	plan, err := a.makePlan(tree, shards)
	if err != nil {
		return err
	}
	return writePlan(out, plan)
}

// tree returns the choice of files, for a plan.
func (f *treeFlags) tree(args []string) (cluster.Tree, error) {
	paths, options, err := f.resolve(args, 0)
	if err != nil {
		return cluster.Tree{}, err
	}
	if len(paths) == 0 {
		return cluster.Tree{}, usagef("nothing to archive; the name of the file to write comes first, then the paths")
	}
	return cluster.Tree{
		Dir:           options.Dir,
		Paths:         paths,
		Exclude:       f.exclude.all,
		Dereference:   options.Dereference,
		OneFileSystem: options.OneFileSystem,
		NoRecursion:   options.NoRecursion,
		ExcludeCaches: options.ExcludeCaches,
		ExcludeVCS:    options.ExcludeVCS,
		GitIgnore:     options.GitIgnore,
	}, nil
}

func (a *app) makePlan(tree cluster.Tree, shards int) (*cluster.Plan, error) {
	var entries, bytes int64
	count := func(size int64) {
		entries++
		bytes += size
		a.console.advance(size)
	}
	a.startBar("planning", 0)
	options := cluster.PlanOptions{Workers: a.jobs, Calls: a.calls, Progress: count}
	plan, err := cluster.NewPlan(context.Background(), tree, shards, options)
	a.console.stopBar()
	if err != nil {
		return nil, err
	}
	a.say("planned %s for %s, %s, %s", text.Count(shards, "shard", "shards"),
		text.Count(entries, "entry", "entries"), text.Size(bytes), a.pace(bytes))
	return plan, nil
}

func writePlan(out *output, plan *cluster.Plan) error {
	if _, err := plan.WriteTo(out); err != nil {
		return err
	}
	return out.commit()
}

func (a *app) readPlan(name string) (*cluster.Plan, error) {
	in, err := a.openStored(context.Background(), name)
	if err != nil {
		return nil, err
	}
	defer in.close()
	plan, err := cluster.ReadPlan(in.Reader)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", in.Name, err)
	}
	plan.Access = a.openOptions()
	return plan, nil
}
