package gqlgen_test

import (
	"context"
	"errors"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/99designs/gqlgen/graphql"
	"github.com/99designs/gqlgen/graphql/handler"
	"github.com/99designs/gqlgen/graphql/handler/transport"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/peers/gqlgen/heroes"
	"github.com/sage/sage/internal/peers/gqlgen/older"
	"github.com/sage/sage/internal/peers/gqlgen/server"
)

var stormJoined = time.Date(1975, time.May, 1, 0, 0, 0, 0, time.UTC)

// teamStub answers as a service with one hero, whose name is taken, and no room for "Late".
func teamStub() *server.Stub {
	beast := &server.Hero{ID: "2", Name: "Beast", Age: new(40), Side: server.SideDark}
	storm := &server.Hero{ID: "1", Name: "Storm", Joined: &stormJoined, Friend: beast, Friends: []*server.Hero{beast, nil}}
	stub := &server.Stub{}
	stub.QueryResolver.Hero = func(context.Context, string) (*server.Hero, error) { return storm, nil }
	stub.QueryResolver.Search = func(context.Context, string) ([]server.Found, error) {
		return []server.Found{&server.Punch{Name: "Jab", Force: new(3)}, &server.Spell{Name: "Fog"}, &server.City{Name: "Cairo"}, beast}, nil
	}
	stub.MutationResolver.CreateHero = func(_ context.Context, input server.HeroInput) (server.CreateHeroResult, error) {
		switch input.Name {
		case "Storm":
			return &server.NameTaken{Message: "We have a Storm."}, nil
		case "Late":
			return &server.HeroLimitReached{Message: "The team is full.", Limit: 2}, nil
		}
		return &server.CreateHeroSuccess{Hero: &server.Hero{ID: string(input.Side)}}, nil
	}
	stub.MutationResolver.RenameHero = func(_ context.Context, _, name string) (*server.RenameHeroPayload, error) {
		if name == "" {
			return &server.RenameHeroPayload{UserErrors: []*server.UserError{{Message: "is empty", Field: []string{"name"}}}}, nil
		}
		return &server.RenameHeroPayload{Hero: &server.Hero{Name: name}}, nil
	}
	stub.MutationResolver.Pay = func(context.Context, string, int) (*server.Hero, error) { return storm, nil }
	return stub
}

// plantedClient calls a server whose resolver at a path gives a null, with err if that is not nil.
func plantedClient(t *testing.T, path string, err error) *sage.Client {
	t.Helper()
	h := handler.New(server.NewExecutableSchema(server.Config{Resolvers: teamStub()}))
	h.AddTransport(transport.POST{})
	h.AroundFields(func(ctx context.Context, next graphql.Resolver) (any, error) {
		if graphql.GetPath(ctx).String() == path {
			return nil, err
		}
		return next(ctx)
	})
	service := httptest.NewServer(h)
	t.Cleanup(service.Close)
	client, clientErr := sage.NewClient(service.URL)
	require.NoError(t, clientErr)
	return client
}

func TestGeneratedCodeTellsNullsFromFailures(t *testing.T) {
	t.Parallel()
	const present, null, failed = sage.Present, sage.Null, sage.Failed
	planted := errors.New("planted")
	for _, c := range []struct {
		path string
		err  error
		want [5]sage.State // of hero, its age, its friend, its first friend of the list, and that one's age
	}{
		{"", nil, [5]sage.State{present, null, present, present, present}},
		{"hero", nil, [5]sage.State{null}},
		{"hero", planted, [5]sage.State{failed}},
		{"hero.name", planted, [5]sage.State{failed}},
		{"hero.name", nil, [5]sage.State{failed}},
		{"hero.age", planted, [5]sage.State{present, failed, present, present, present}},
		{"hero.friend", nil, [5]sage.State{present, null, null, present, present}},
		{"hero.friend.name", planted, [5]sage.State{present, null, failed, present, present}},
		{"hero.friends[0].age", nil, [5]sage.State{present, null, present, present, null}},
		{"hero.friends[0].age", planted, [5]sage.State{present, null, present, present, failed}},
		{"hero.friends[0].name", planted, [5]sage.State{present, null, present, failed}},
	} {
		data, err := heroes.GetHero("1").Do(t.Context(), plantedClient(t, c.path, c.err))
		require.NoError(t, err, "every failure here has a Field")
		got := [5]sage.State{data.Hero.State()}
		if hero, _ := data.Hero.Get(); hero != nil {
			friends, _ := hero.Friends.Get()
			got[1], got[2], got[3] = hero.Age.State(), hero.Friend.State(), friends[0].State()
			if friend, _ := friends[0].Get(); friend != nil {
				got[4] = friend.Age.State()
			}
			assert.Equal(t, null, friends[1].State())
			assert.Equal(t, stormJoined, hero.Joined.Or(time.Time{}))
		}
		assert.Equal(t, c.want, got, "%s: %v", c.path, c.err)
	}
}

func TestGeneratedFragments(t *testing.T) {
	t.Parallel()
	data, err := heroes.Search("").Do(t.Context(), plantedClient(t, "", nil))
	require.NoError(t, err)
	assert.Equal(t, []heroes.SearchSearch{
		{Typename: "Punch", Move: &heroes.SearchSearchMove{Name: "Jab"}, Punch: &heroes.SearchSearchPunch{Force: sage.PresentField(3)}},
		{Typename: "Spell", Move: &heroes.SearchSearchMove{Name: "Fog"}},
		{Typename: "City", City: &heroes.SearchSearchCity{Name: "Cairo"}},
		{Typename: "Hero"},
	}, data.Search)

	data, err = heroes.Search("").Do(t.Context(), plantedClient(t, "search[0].force", errors.New("planted")))
	require.NoError(t, err)
	assert.ErrorContains(t, data.Search[0].Punch.Force.Err(), "planted")

	_, err = heroes.Search("").Do(t.Context(), plantedClient(t, "search[1].name", errors.New("planted")))
	assert.ErrorContains(t, err, "planted", "no Field stands above it")
}

func TestGeneratedMutations(t *testing.T) {
	t.Parallel()
	client := plantedClient(t, "", nil)
	created, err := heroes.CreateHero(heroes.HeroInput{Name: "Rogue"}).Do(t.Context(), client)
	require.NoError(t, err, "the nil list is sent as an empty one")
	assert.Equal(t, "LIGHT", created.CreateHero.CreateHeroSuccess.Hero.ID, "the default applies")

	_, err = heroes.CreateHero(heroes.HeroInput{Name: "Late"}).Do(t.Context(), client)
	limit, _ := errors.AsType[*heroes.HeroLimitReached](err)
	assert.Equal(t, &heroes.HeroLimitReached{Typename: "HeroLimitReached", Message: "The team is full.", Limit: 2}, limit)

	_, err = heroes.RenameHero("1", "Ororo").Do(t.Context(), client)
	require.NoError(t, err)
	_, err = heroes.RenameHero("1", "").Do(t.Context(), client)
	refusals, _ := errors.AsType[sage.UserErrors](err)
	assert.Equal(t, sage.UserErrors{{Message: "is empty", Code: sage.CodeUnknown, Path: sage.Path{"name"}}}, refusals)

	for _, path := range []string{"renameHero", "renameHero.userErrors"} {
		for _, planted := range []error{nil, errors.New("planted")} {
			_, err = heroes.RenameHero("1", "Ororo").Do(t.Context(), plantedClient(t, path, planted))
			assert.Error(t, err, "%s: %v", path, planted)
		}
	}
	_, err = heroes.Pay("1").Do(t.Context(), plantedClient(t, "pay.name", errors.New("planted")))
	assert.ErrorIs(t, err, sage.ErrAborted)
	assert.False(t, sage.SafeToResend(err))
}

func TestGeneratedCodeOnANewerServer(t *testing.T) {
	t.Parallel()
	client := plantedClient(t, "", nil)
	data, err := older.Search().Do(t.Context(), client)
	require.NoError(t, err)
	assert.Equal(t, []older.SearchSearch{
		{Typename: "Punch", Move: &older.SearchSearchMove{Name: "Jab"}},
		{Typename: "Spell", Move: &older.SearchSearchMove{Name: "Fog"}},
		{Typename: "City"},
		{Typename: "Hero", Hero: &older.SearchSearchHero{Side: "DARK"}},
	}, data.Search)

	_, err = older.CreateHero().Do(t.Context(), client)
	refusal, _ := errors.AsType[*sage.UserError](err)
	assert.Equal(t, &sage.UserError{Message: "We have a Storm.", Code: "NameTaken", Type: "NameTaken"}, refusal)

	_, err = older.Age().Do(t.Context(), client)
	assert.ErrorContains(t, err, "hero.age", "a null must not read as 0")
}
