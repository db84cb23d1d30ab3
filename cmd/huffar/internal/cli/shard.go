package cli

import (
	"errors"

	"github.com/spf13/pflag"

	"github.com/huffar/huffar/archive/cluster"
	"github.com/huffar/huffar/archive/store"
)

// shardFlags have create archive one range of a plan.
type shardFlags struct {
	planName string
	index    int

	plan   *cluster.Plan // once it is read
	output string
}

func (f *shardFlags) register(flags *pflag.FlagSet) {
	flags.StringVar(&f.planName, "plan", "", "take the paths from `PLAN`, which 'huffar plan' wrote")
	flags.IntVar(&f.index, "shard", 0, "archive range `I` of the plan, counted from 0")
}

// withShard calls create. With --plan, it first points tree and coding at the shard, and does
// nothing if that is finished. So it is with --force too: a join may rest on those very bytes.
func (a *app) withShard(
	flags *pflag.FlagSet, args []string, tree *treeFlags, coding *codingFlags, create func() error,
) error {
	if !flags.Changed("plan") && !flags.Changed("shard") {
		return create()
	}
	if err := checkShardUsage(flags, args); err != nil {
		return err
	}
	shard := &tree.shard
	plan, err := a.readPlan(shard.planName)
	if err != nil {
		return err
	}
	if shard.index < 0 || shard.index >= plan.Shards() {
		return usagef("--shard must be from 0 to %d for %s", plan.Shards()-1, shard.planName)
	}
	if err := guardOwnInput(args[0], []string{shard.planName}, ""); err != nil {
		return err
	}
	isFinished := func() bool { return args[0] != "-" && plan.Finished(args[0], shard.index) }
	if !isFinished() {
		shard.plan = plan
		shard.output = args[0]
		coding.stamps = true
		coding.label = plan.Label(shard.index)
		err := create()
		overtaken := errors.Is(err, store.ErrExists) && isFinished()
		if !overtaken {
			return err
		}
	}
	a.say("%s is already shard %d of %s; there is nothing to do", args[0], shard.index, shard.planName)
	return nil
}

func checkShardUsage(flags *pflag.FlagSet, args []string) error {
	if !flags.Changed("plan") || !flags.Changed("shard") {
		return usagef("--plan and --shard go together")
	}
	if len(args) > 1 {
		return usagef("unexpected argument %q; the plan has the paths", args[1])
	}
	var err error
	choice := pflag.NewFlagSet("", pflag.ContinueOnError)
	new(treeFlags).registerChoice(choice, nil)
	choice.VisitAll(func(flag *pflag.Flag) {
		if flags.Changed(flag.Name) {
			err = usagef("the plan chooses the files; give --%s to 'huffar plan'", flag.Name)
		}
	})
	return err
}
