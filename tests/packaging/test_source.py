"""Installing from source gives the same build, and the same answers, as the wheel."""


def test_from_the_sdist(install, sdist, assert_full_build, reference_schedule):
    installation = install(sdist)
    assert_full_build(installation)
    assert installation.main_job() == reference_schedule


def test_from_a_git_url(
    install, run, tool, checkout, tmp_path, assert_full_build, reference_schedule
):
    # A repository of its own takes in uncommitted work, as the sdist does.
    repository = tmp_path / "rhfs.git"
    git = tool("git", "git"), f"--git-dir={repository}", f"--work-tree={checkout}"
    run(git[0], "init", "--bare", repository)
    run(*git, "add", "--all", cwd=checkout)
    run(*git, "-c", "user.name=test", "-c", "user.email=", "commit", "--no-gpg-sign", "-m", "Test")

    installation = install(f"git+{repository.as_uri()}")
    assert_full_build(installation)
    assert installation.main_job() == reference_schedule
