# vagrant up, then: vagrant ssh -c "cd /vagrant && sudo ./lab demo". See docs/install.md.

CPUS = Integer(ENV.fetch("CHAINSHIFT_CPUS", 2))
MEMORY_MB = Integer(ENV.fetch("CHAINSHIFT_MEMORY_MB", 4096))

Vagrant.configure("2") do |config|
  # Both are Debian 12. Bento's is also built for Apple silicon.
  config.vm.box = "bento/debian-12"
  config.vm.hostname = "chainshift"

  # Results appear on the host. ./lab keeps its virtual environment out of a shared folder, and a run's sockets
  # are never in the checkout. .gitattributes keeps CRLF out of the scripts.
  config.vm.synced_folder ".", "/vagrant"

  config.vm.provider "virtualbox" do |vm|
    vm.cpus = CPUS
    vm.memory = MEMORY_MB
  end

  config.vm.provider "libvirt" do |vm, override|
    vm.cpus = CPUS
    vm.memory = MEMORY_MB
    override.vm.box = "debian/bookworm64"
    # A copy needs no NFS server on the host. What is excluded also survives the next sync.
    override.vm.synced_folder ".", "/vagrant", type: "rsync",
      rsync__exclude: [".venv/", "*.egg-info/", "__pycache__/", "results/"]
  end

  # Through sudo, so that the environment belongs to the vagrant user.
  config.vm.provision "shell", privileged: false, inline: "sudo bash /vagrant/lab setup"
end
